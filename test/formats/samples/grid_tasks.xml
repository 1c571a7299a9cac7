<?xml version="1.0" ?>
<root>
  <agent start_i="0" start_j="3" goal_i="2" goal_j="0"/>
  <agent start_i="1" start_j="0" goal_i="1" goal_j="2"/>
</root>
