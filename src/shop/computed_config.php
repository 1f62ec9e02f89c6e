<?php

// What a config file returns. JSON would lose bytes that are not UTF-8.

declare(strict_types=1);

return static fn (array $input): string => base64_encode(serialize(require $input['path']));
