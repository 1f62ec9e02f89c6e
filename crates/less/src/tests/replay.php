<?php

// Prints the version of a release of less.php, and then what it makes of a file.

declare(strict_types=1);

[, $release, $file, $settings] = $argv;
$settings = json_decode($settings, true);

// Older releases are deprecated in many ways by today's PHP.
error_reporting(E_ALL & ~E_DEPRECATED);
ini_set('display_errors', 'stderr');

require "$release/lib/Less/Autoloader.php";
Less_Autoloader::register();
// less.php 3 also spells it Less_Tree_URL, which its autoloader does not find.
class_exists('Less_Tree_Url');
echo Less_Version::version, "\n";

$options = ['relativeUrls' => false, 'compress' => $settings['compress']];
$parser = new Less_Parser($options + ($settings['alwaysDivides'] ? ['math' => 'always'] : []));
echo $parser->parseFile($file, '')->getCss();
