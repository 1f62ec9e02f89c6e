<?php

// Tells which PHP this is, so that the same one can be found for the command line.

declare(strict_types=1);

echo PHP_MAJOR_VERSION, '.', PHP_MINOR_VERSION, ' ', PHP_BINDIR;
