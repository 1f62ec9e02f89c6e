<?xml version="1.0"?>
<ruleset name="Portico">
    <arg name="extensions" value="php"/>
    <arg name="warning-severity" value="0"/>
    <rule ref="Generic.PHP.Syntax"/>
    <rule ref="PSR12">
        <!-- A script starts with a comment on what it does, and is one file with its classes. -->
        <exclude name="PSR12.Files.FileHeader.SpacingAfterBlock"/>
        <exclude name="PSR1.Classes.ClassDeclaration"/>
    </rule>
    <rule ref="Generic.PHP.RequireStrictTypes">
        <include-pattern>src/*</include-pattern>
        <exclude-pattern>src/cli/demo/shop/*</exclude-pattern>
    </rule>
</ruleset>
