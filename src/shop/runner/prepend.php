<?php

// Runs ahead of bin/magento, and gives it the parameters that are arrays.

declare(strict_types=1);

$_SERVER = json_decode((string) getenv('PORTICO_PARAMETERS'), true) + $_SERVER;
