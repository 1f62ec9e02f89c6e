<?php

// A setting of php.ini.

declare(strict_types=1);

return static fn (array $input): string => (string) ini_get($input['name']);
