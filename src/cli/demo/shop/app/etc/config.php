<?php
return [
    'modules' => ['Portico_Demo' => 1],
];
