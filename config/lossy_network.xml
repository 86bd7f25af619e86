<?xml version="1.0" encoding="UTF-8"?>
<!-- A profile for Jazzy's Fast DDS, for networks that lose packets, such as Wi-Fi. Name it in
     FASTRTPS_DEFAULT_PROFILES_FILE on every host. A writer then asks each 0.1 s, instead of
     each 3 s, whether a reliable message has been lost. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <data_writer profile_name="lossy_network" is_default_profile="true">
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
    <times>
      <heartbeatPeriod>
        <sec>0</sec>
        <nanosec>100000000</nanosec>
      </heartbeatPeriod>
    </times>
  </data_writer>
</profiles>
