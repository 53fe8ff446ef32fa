<?xml version="1.0"?>
<!-- A powered wheelchair with its rider, 104 kg in all. The origin is on the floor under the axle. -->
<robot name="wheelchair">
  <material name="frame"><color rgba="0.16 0.36 0.62 1"/></material>
  <material name="tyre"><color rgba="0.12 0.12 0.13 1"/></material>
  <material name="metal"><color rgba="0.72 0.74 0.77 1"/></material>
  <material name="shirt"><color rgba="0.75 0.25 0.22 1"/></material>
  <material name="trousers"><color rgba="0.22 0.24 0.3 1"/></material>
  <material name="skin"><color rgba="0.87 0.69 0.58 1"/></material>
  <material name="cap"><color rgba="0.93 0.94 0.96 1"/></material>

  <link name="chassis">
    <inertial>
      <origin xyz="0.14 0 0.5"/><mass value="88"/>
      <inertia ixx="7" iyy="8" izz="5" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <!-- The hull is the footprint. All obstacles rise from the floor, so it meets them first. -->
    <collision><origin xyz="0.135 0 0.2"/><geometry><box size="0.83 0.58 0.3"/></geometry></collision>
    <contact><lateral_friction value="0.5"/></contact>
    <visual><origin xyz="0.12 0 0.46"/><geometry><box size="0.46 0.46 0.07"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="-0.13 0 0.7"/><geometry><box size="0.05 0.46 0.46"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0.05 0 0.28"/><geometry><box size="0.4 0.36 0.26"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0.44 0 0.15"/><geometry><box size="0.22 0.4 0.03"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0.08 0.25 0.68"/><geometry><box size="0.42 0.06 0.04"/></geometry><material name="frame"/></visual>
    <visual><origin xyz="0.08 -0.25 0.68"/><geometry><box size="0.42 0.06 0.04"/></geometry><material name="frame"/></visual>
    <!-- The rider, in an electrode cap. -->
    <visual><origin xyz="0 0 0.76"/><geometry><box size="0.2 0.38 0.52"/></geometry><material name="shirt"/></visual>
    <visual><origin xyz="0.22 0 0.56"/><geometry><box size="0.36 0.32 0.13"/></geometry><material name="trousers"/></visual>
    <visual><origin xyz="0.37 0 0.35"/><geometry><box size="0.11 0.3 0.38"/></geometry><material name="trousers"/></visual>
    <visual><origin xyz="0.01 0 1.13"/><geometry><sphere radius="0.1"/></geometry><material name="skin"/></visual>
    <visual><origin xyz="0 0 1.16"/><geometry><sphere radius="0.103"/></geometry><material name="cap"/></visual>
    <visual><origin xyz="0.1 0.23 0.74"/><geometry><box size="0.34 0.08 0.08"/></geometry><material name="shirt"/></visual>
    <visual><origin xyz="0.1 -0.23 0.74"/><geometry><box size="0.34 0.08 0.08"/></geometry><material name="shirt"/></visual>
  </link>

  <!-- A wheel's inertia includes its geared motor's. It touches the floor with the middle of its tread. -->
  <link name="left_tyre">
    <inertial>
      <origin xyz="0 0 0"/><mass value="6"/>
      <inertia ixx="2" iyy="3.5" izz="2" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.27" length="0.004"/></geometry></collision>
    <contact><lateral_friction value="1.4"/></contact>
    <visual><origin xyz="0 0 0" rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.27" length="0.05"/></geometry><material name="tyre"/></visual>
  </link>
  <joint name="left_wheel" type="continuous">
    <parent link="chassis"/><child link="left_tyre"/><origin xyz="0 0.265 0.27"/><axis xyz="0 1 0"/>
    <limit effort="45" velocity="10"/>
  </joint>
  <link name="left_fork">
    <inertial>
      <origin xyz="0 0 0"/><mass value="1"/>
      <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.03"/><geometry><cylinder radius="0.02" length="0.16"/></geometry><material name="metal"/></visual>
  </link>
  <joint name="left_swivel" type="continuous">
    <parent link="chassis"/><child link="left_fork"/><origin xyz="0.42 0.18 0.16"/><axis xyz="0 0 1"/>
  </joint>
  <link name="left_caster">
    <inertial>
      <origin xyz="0 0 0"/><mass value="1"/>
      <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><sphere radius="0.06"/></geometry></collision>
    <contact><lateral_friction value="0.8"/></contact>
    <visual><origin xyz="0 0 0" rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.06" length="0.04"/></geometry><material name="tyre"/></visual>
  </link>
  <joint name="left_roll" type="continuous">
    <parent link="left_fork"/><child link="left_caster"/><origin xyz="-0.045 0 -0.1"/><axis xyz="0 1 0"/>
  </joint>

  <link name="right_tyre">
    <inertial>
      <origin xyz="0 0 0"/><mass value="6"/>
      <inertia ixx="2" iyy="3.5" izz="2" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.27" length="0.004"/></geometry></collision>
    <contact><lateral_friction value="1.4"/></contact>
    <visual><origin xyz="0 0 0" rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.27" length="0.05"/></geometry><material name="tyre"/></visual>
  </link>
  <joint name="right_wheel" type="continuous">
    <parent link="chassis"/><child link="right_tyre"/><origin xyz="0 -0.265 0.27"/><axis xyz="0 1 0"/>
    <limit effort="45" velocity="10"/>
  </joint>
  <link name="right_fork">
    <inertial>
      <origin xyz="0 0 0"/><mass value="1"/>
      <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual><origin xyz="0 0 0.03"/><geometry><cylinder radius="0.02" length="0.16"/></geometry><material name="metal"/></visual>
  </link>
  <joint name="right_swivel" type="continuous">
    <parent link="chassis"/><child link="right_fork"/><origin xyz="0.42 -0.18 0.16"/><axis xyz="0 0 1"/>
  </joint>
  <link name="right_caster">
    <inertial>
      <origin xyz="0 0 0"/><mass value="1"/>
      <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><sphere radius="0.06"/></geometry></collision>
    <contact><lateral_friction value="0.8"/></contact>
    <visual><origin xyz="0 0 0" rpy="1.5707963268 0 0"/><geometry><cylinder radius="0.06" length="0.04"/></geometry><material name="tyre"/></visual>
  </link>
  <joint name="right_roll" type="continuous">
    <parent link="right_fork"/><child link="right_caster"/><origin xyz="-0.045 0 -0.1"/><axis xyz="0 1 0"/>
  </joint>
</robot>
