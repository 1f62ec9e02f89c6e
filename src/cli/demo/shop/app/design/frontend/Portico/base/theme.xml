<?xml version="1.0"?>
<theme>
    <title>Base</title>
</theme>
