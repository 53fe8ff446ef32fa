<?xml version="1.0"?>
<!-- A NAO of primitives: 574 x 275 x 311 mm, 5.3 kg, rigid. The origin is on the floor between the feet. -->
<robot name="nao">
  <material name="shell"><color rgba="0.95 0.95 0.96 1"/></material>
  <material name="trim"><color rgba="0.2 0.45 0.8 1"/></material>

  <!-- The walk is imposed as a velocity, so the hull has no friction, and too much inertia to tip over. -->
  <link name="body">
    <inertial>
      <origin xyz="0 0 0.05"/><mass value="5.3"/>
      <inertia ixx="50" iyy="50" izz="0.5" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0.0345 0 0.287"/><geometry><box size="0.311 0.275 0.574"/></geometry></collision>
    <contact><lateral_friction value="0"/></contact>
    <visual><origin xyz="0 0 0.365"/><geometry><box size="0.1 0.15 0.17"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.048 0 0.39"/><geometry><box size="0.02 0.09 0.05"/></geometry><material name="trim"/></visual>
    <visual><origin xyz="0.005 0 0.514"/><geometry><sphere radius="0.06"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.025 0.05 0.015"/><geometry><box size="0.16 0.085 0.03"/></geometry><material name="trim"/></visual>
    <visual><origin xyz="0 0.05 0.16"/><geometry><cylinder radius="0.036" length="0.26"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 0.1 0.43"/><geometry><sphere radius="0.036"/></geometry><material name="trim"/></visual>
    <visual><origin xyz="0 0.11 0.37"/><geometry><cylinder radius="0.025" length="0.12"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.09 0.11 0.31"/><geometry><box size="0.19 0.045 0.045"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.058 0.024 0.52"/><geometry><sphere radius="0.011"/></geometry><material name="trim"/></visual>
    <visual><origin xyz="0.025 -0.05 0.015"/><geometry><box size="0.16 0.085 0.03"/></geometry><material name="trim"/></visual>
    <visual><origin xyz="0 -0.05 0.16"/><geometry><cylinder radius="0.036" length="0.26"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0 -0.1 0.43"/><geometry><sphere radius="0.036"/></geometry><material name="trim"/></visual>
    <visual><origin xyz="0 -0.11 0.37"/><geometry><cylinder radius="0.025" length="0.12"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.09 -0.11 0.31"/><geometry><box size="0.19 0.045 0.045"/></geometry><material name="shell"/></visual>
    <visual><origin xyz="0.058 -0.024 0.52"/><geometry><sphere radius="0.011"/></geometry><material name="trim"/></visual>
  </link>
</robot>
