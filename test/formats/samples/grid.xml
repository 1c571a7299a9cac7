<?xml version="1.0" ?>
<root>
  <map>
    <width>4</width>
    <height>3</height>
    <grid>
      <row>0 0 0 0</row>
      <row>0 1 0 0</row>
      <row>0001</row>
    </grid>
  </map>
</root>
