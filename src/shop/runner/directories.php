<?php

// Runs ahead of bin/magento, which takes moved directories only as an array.

declare(strict_types=1);

if (json_decode((string) getenv('PORTICO_DIRECTORIES'), true)) {
    $_SERVER['MAGE_DIRS'] = json_decode((string) getenv('PORTICO_DIRECTORIES'), true);
}
