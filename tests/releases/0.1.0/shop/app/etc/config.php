<?php

return [
    'modules' => [],
    'system' => ['default' => ['dev' => ['css' => ['minify_files' => '1']]]],
];
