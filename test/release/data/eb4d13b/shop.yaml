name: shop
stations:
  - {id: store, depot: true}
  - {id: yard, depot: true}
  - {id: saw, input_capacity: 2, output_capacity: 1}
  - {id: lathe, queue: any}
  - {id: mill, input_capacity: 0, output_capacity: 0}
  - {id: wash, input_capacity: 2, output_capacity: 2}
travel_time:
  store: {yard: 8, saw: 4, lathe: 6, mill: 7, wash: 9}
  yard: {store: 8, saw: 9, lathe: 7, mill: 5, wash: 4}
  saw: {store: 4, yard: 9, lathe: 4, mill: 6, wash: 8}
  lathe: {store: 6, yard: 7, saw: 4, mill: 4, wash: 6}
  mill: {store: 7, yard: 5, saw: 6, lathe: 4, wash: 4}
  wash: {store: 9, yard: 4, saw: 8, lathe: 6, mill: 4}
vehicles:
  - {id: a, capacity: 2, load_time: 1, unload_time: 1}
  - {id: b, capacity: 3, load_time: 2, unload_time: 1}
  - {id: c, capacity: 2, load_time: 1, unload_time: 2, start: yard}
jobs:
  - {id: pin, operations: [{saw: 3}], sink: null}
  - {id: bolt, operations: [{wash: 4}], source: yard, sink: yard}
  - {id: shaft1, operations: [{saw: 9}, {lathe: 20}, {wash: 8}], sink: yard, due: 150}
  - {id: shaft2, operations: [{saw: 9}, {lathe: 20}, {wash: 8}], sink: yard}
  - {id: bush1, operations: [{lathe: 14}, {lathe: 9, mill: 12}], sink: null}
  - {id: bush2, operations: [{lathe: 14}, {lathe: 9, mill: 12}], priority: 2}
  - {id: 法兰, operations: [{lathe: 11}, {lathe: 7}, {wash: 8}], release: 10}
  - {id: housing, operations: [{mill: 15}, {wash: 10}], size: 2, source: yard}
  - {id: plate1, operations: [{saw: 12}, {mill: 10}], release: 15}
  - {id: plate2, operations: [{saw: 12}, {wash: 10}], release: 20}
  - {id: cover, operations: [{wash: 12}, {saw: 6}], release: 25, source: yard, due: 90}
  - {id: spare, operations: [{mill: 5}], release: 100}
  - {id: ring, operations: [{lathe: 6}], release: 140, sink: yard}
