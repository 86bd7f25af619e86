name: colcon test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  jazzy:
    runs-on: ubuntu-24.04
    container: ros:jazzy
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/agv_scheduler
      - name: Install the dependencies
        run: |
          apt-get update
          apt-get install --yes python3-venv mosquitto npm
          rosdep update --rosdistro jazzy
          rosdep install --from-paths src --ignore-src --rosdistro jazzy --default-yes
          npm ci --prefix src/agv_scheduler/test/virtual_agv --ignore-scripts
          python3 -m venv --system-site-packages .venv
          .venv/bin/pip install --editable 'src/agv_scheduler[dev]'
      - name: Build and test
        run: |
          source /opt/ros/jazzy/setup.bash
          source .venv/bin/activate
          python -c 'import launch_ros, launch_testing'  # or the launch tests would skip
          unset CI  # lets the tests skip that need Chromium or network namespaces
          colcon build
          source install/setup.bash
          agv-scheduler compile
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
          colcon test-result --verbose
