<?php

/**
 * Goes in pub/portico/. On shared hosting, Portico asks for this script to see PHP's answer to a
 * visitor's request. It has left that request's variables in a ticket, which works once.
 */

declare(strict_types=1);

namespace Portico;

/** @return array<string>|null */
function takeTicket(string $id): ?array
{
    $file = dirname(__DIR__, 2) . "/var/portico/v1/tickets/$id";
    $text = preg_match('/^[0-9a-f]{32}$/D', $id) === 1 ? @file_get_contents($file) : false;
    // Portico deletes a ticket when it stops waiting. Whoever deletes it has it.
    if ($text === false || !@unlink($file)) {
        return null;
    }
    return array_column(array_chunk(explode("\0", $text), 2), 1, 0);
}

/** @param array<string> $variables */
function becomeVisitor(array $variables): void
{
    foreach (preg_grep('/^(HTTP|REDIRECT|REMOTE)_/', array_keys($_SERVER)) as $name) {
        unset($_SERVER[$name], $_ENV[$name]);
    }
    foreach ($variables as $name => $value) {
        $_SERVER[$name] = $_ENV[$name] = $value;
        if (function_exists('putenv')) {
            putenv("$name=$value");
        }
    }
    $_SERVER['PHP_SELF'] = $_SERVER['SCRIPT_NAME'] . ($_SERVER['PATH_INFO'] ?? '');
}

/** Keeps the web server from changing the status and headers twice, or refusing a long one. */
function packHeaders(): void
{
    $status = http_response_code();
    $lines = array_merge($status === 200 ? [] : ["Status: $status"], headers_list());
    header_remove();
    header('HTTP/1.1 200 OK', true, 200);
    header('Content-Type: application/octet-stream');
    header('Cache-Control: no-store');
    foreach (str_split(base64_encode(implode("\n", $lines) . "\n"), 4000) as $number => $part) {
        header("X-Portico-Head-$number: $part");
    }
}

/** The script to run, or null if there is none. */
function prepare(): ?string
{
    $variables = takeTicket($_SERVER['HTTP_X_PORTICO_TICKET'] ?? '');
    if ($variables === null) {
        http_response_code(404);
        return null;
    }
    header_register_callback(__NAMESPACE__ . '\packHeaders');
    if ($variables === []) {
        return null;
    }
    becomeVisitor($variables);
    chdir(dirname(__DIR__));
    return dirname(__DIR__) . '/' . basename($variables['SCRIPT_FILENAME']);
}

$porticoScript = prepare();
if ($porticoScript !== null) {
    require $porticoScript;
}
