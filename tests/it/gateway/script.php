<?php
// Stands for each of a shop's entry points. The last segment of the path says what to do.

$var = dirname($_SERVER['DOCUMENT_ROOT']) . '/var';

// Tells the test that the request has arrived, and waits for leave to go on.
$pause = function () use ($var) {
    touch("$var/arrived");
    while (!file_exists("$var/go")) {
        usleep(10000);
    }
};

if ($_SERVER['REQUEST_METHOD'] === 'POST') {
    file_put_contents("$var/posts", '.', FILE_APPEND | LOCK_EX);
}

switch (basename(strtok($_SERVER['REQUEST_URI'], '?'))) {
    case 'server':
        echo json_encode($_SERVER, JSON_INVALID_UTF8_SUBSTITUTE);
        break;
    case 'headers':
        header('HTTP/1.1 418 Short and stout');
        header('Set-Cookie: a=1', false);
        header('Set-Cookie: b=2', false);
        header("X-Latin: caf\xe9");
        echo bin2hex($_SERVER['HTTP_X_LATIN'] ?? ''), ' ', $_COOKIE['last'] ?? '';
        break;
    case 'input':
        header('X-Long: ' . str_repeat('x', 7000));
        echo json_encode([$_GET, $_COOKIE, getenv('MAGE_REQUIRE_MAINTENANCE'), basename(getcwd())]);
        break;
    case 'warn':
        error_log('a warning of PHP');
        echo 'warned';
        break;
    case 'redirect':
        header('Location: https://shop.test/moved', true, 301);
        break;
    case 'upload':
        echo $_POST['title'], ' ', md5_file($_FILES['file']['tmp_name']);
        break;
    case 'count':
        $input = fopen('php://input', 'r');
        for ($count = 0; !feof($input); $count += strlen(fread($input, 1 << 16)));
        echo $count;
        break;
    case 'download':
        for ($block = str_repeat('x', 1 << 20), $left = (int) $_GET['mib']; $left > 0; $left--) {
            echo $block;
        }
        break;
    case 'pause':
        $pause();
        echo 'done';
        break;
    case 'halves':
        echo 'first half';
        while (ob_get_level() && ob_end_flush());
        flush();
        $pause();
        echo ', second half';
        break;
    default:
        echo 'PHP ran ', $_SERVER['SCRIPT_NAME'];
}
