<?xml version="1.0"?>
<!-- A Khepera at true scale, 80 g. The origin is on the floor under the axle. -->
<robot name="khepera">
  <material name="board"><color rgba="0.1 0.42 0.25 1"/></material>
  <material name="metal"><color rgba="0.72 0.74 0.77 1"/></material>
  <material name="black"><color rgba="0.12 0.12 0.13 1"/></material>

  <!-- It stands on its wheels and on two slippery skids, which are part of the chassis. -->
  <link name="chassis">
    <inertial>
      <origin xyz="-0.001 0 0.012"/><mass value="0.0685"/>
      <inertia ixx="2e-5" iyy="2e-5" izz="3e-5" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.017"/><geometry><cylinder radius="0.0285" length="0.024"/></geometry></collision>
    <collision><origin xyz="-0.022 0 0.004"/><geometry><sphere radius="0.004"/></geometry></collision>
    <collision><origin xyz="0.022 0 0.0043"/><geometry><sphere radius="0.004"/></geometry></collision>
    <contact><lateral_friction value="0.02"/></contact>
    <visual><origin xyz="0 0 0.014"/><geometry><cylinder radius="0.0235" length="0.024"/></geometry><material name="metal"/></visual>
    <visual><origin xyz="0 0 0.018"/><geometry><cylinder radius="0.0285" length="0.002"/></geometry><material name="board"/></visual>
    <visual><origin xyz="0 0 0.027"/><geometry><cylinder radius="0.0285" length="0.002"/></geometry><material name="board"/></visual>
  </link>

  <!-- A wheel's inertia includes its geared motor's. -->
  <link name="left_tyre">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.005"/>
      <inertia ixx="5e-6" iyy="5e-6" izz="5e-6" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><sphere radius="0.0075"/></geometry></collision>
    <contact><lateral_friction value="1.4"/></contact>
    <visual><origin rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.0075" length="0.004"/></geometry><material name="black"/></visual>
  </link>
  <joint name="left_wheel" type="continuous">
    <parent link="chassis"/><child link="left_tyre"/><origin xyz="0 0.026 0.0075"/><axis xyz="0 1 0"/>
    <limit effort="0.002" velocity="140"/>
  </joint>
  <link name="right_tyre">
    <inertial>
      <origin xyz="0 0 0"/><mass value="0.005"/>
      <inertia ixx="5e-6" iyy="5e-6" izz="5e-6" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><sphere radius="0.0075"/></geometry></collision>
    <contact><lateral_friction value="1.4"/></contact>
    <visual><origin rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.0075" length="0.004"/></geometry><material name="black"/></visual>
  </link>
  <joint name="right_wheel" type="continuous">
    <parent link="chassis"/><child link="right_tyre"/><origin xyz="0 -0.026 0.0075"/><axis xyz="0 1 0"/>
    <limit effort="0.002" velocity="140"/>
  </joint>

  <link name="front_lamp">
    <inertial><mass value="0.0005"/><inertia ixx="1e-8" iyy="1e-8" izz="1e-8" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><geometry><sphere radius="0.005"/></geometry><material name="black"/></visual>
  </link>
  <joint name="front_light" type="fixed"><parent link="chassis"/><child link="front_lamp"/><origin xyz="0.018 0 0.031"/></joint>
  <link name="left_lamp">
    <inertial><mass value="0.0005"/><inertia ixx="1e-8" iyy="1e-8" izz="1e-8" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><geometry><sphere radius="0.005"/></geometry><material name="black"/></visual>
  </link>
  <joint name="left_light" type="fixed"><parent link="chassis"/><child link="left_lamp"/><origin xyz="-0.004 0.018 0.031"/></joint>
  <link name="right_lamp">
    <inertial><mass value="0.0005"/><inertia ixx="1e-8" iyy="1e-8" izz="1e-8" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><geometry><sphere radius="0.005"/></geometry><material name="black"/></visual>
  </link>
  <joint name="right_light" type="fixed"><parent link="chassis"/><child link="right_lamp"/><origin xyz="-0.004 -0.018 0.031"/></joint>
</robot>
