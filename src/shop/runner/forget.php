<?php

// Makes the PHP that runs it read a shop's env.php again, even where opcache never looks at files.

declare(strict_types=1);

if (isset($_SERVER['PORTICO_RUN']) && function_exists('opcache_invalidate')) {
    @opcache_invalidate((string) file_get_contents('php://input'), true);
}
