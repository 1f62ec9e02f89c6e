<?php
// Stands for each of a shop's entry points, and says what the web server has told it.

declare(strict_types=1);

if (isset($_GET['sleep'])) {
    file_put_contents(dirname(__DIR__) . '/var/runs', '.', FILE_APPEND);
    sleep((int) $_GET['sleep']);
}
header('X-Pool: ' . explode(' ', file_get_contents('/proc/self/stat'))[3]);
echo basename($_SERVER['SCRIPT_FILENAME']), ' store=', $_SERVER['MAGE_RUN_CODE'] ?? '';
echo isset($_SERVER['HTTPS']) ? ' secure' : '';
echo isset($_SERVER['MAGE_DIRS']) ? ' media=' . $_SERVER['MAGE_DIRS']['media']['path'] : '';
