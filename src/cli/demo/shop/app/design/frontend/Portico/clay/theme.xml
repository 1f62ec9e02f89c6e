<?xml version="1.0"?>
<theme>
    <title>Clay</title>
    <parent>Portico/base</parent>
</theme>
