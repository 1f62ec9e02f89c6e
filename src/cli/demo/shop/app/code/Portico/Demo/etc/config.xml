<?xml version="1.0"?>
<config>
    <default>
        <system>
            <media_storage_configuration>
                <media_storage>1</media_storage>
                <media_database>default_setup</media_database>
                <allowed_resources>
                    <pictures>wysiwyg</pictures>
                </allowed_resources>
            </media_storage_configuration>
        </system>
    </default>
</config>
