<?php

/**
 * Written by Portico for its setting `http_cache`. `portico cache disable` removes it.
 *
 * Magento is set to Varnish, and Portico is that cache. This file covers the times when it is not
 * in the way, as while its daemon is down, or after a deploy has lost the setting:
 *
 * - A page that PHP sends directly gets its ESI blocks inline, and is not marked public.
 * - A purge that does not reach Portico makes it drop all its pages.
 *
 * Without the setting, it leaves alone a request that has come through Varnish, and a shop that is
 * set to any other cache.
 *
 * It adds no command and no module. It has this name because Magento loads such files at start.
 */

declare(strict_types=1);

(static function (string $root): void {
    $journal = $root . '/var/portico/v1/purges/journal';

    $dropAllPages = static function () use ($journal): void {
        if (!is_file($journal)) {
            return;
        }
        $record = sprintf('%.0F missed all ', microtime(true) * 1e6);
        $line = sprintf("%08x %s\n", crc32($record), $record);
        $lock = @fopen(dirname($journal) . '/lock', 'r');
        $lock && flock($lock, LOCK_EX);
        // Without its journal Portico drops all pages too.
        if (@filesize($journal) > 1 << 22 || @file_put_contents($journal, $line, FILE_APPEND) !== strlen($line)) {
            @unlink($journal);
        }
        $lock && fclose($lock);
    };

    $env = static function () use ($root): array {
        return is_file($root . '/app/etc/env.php') ? (array) (include $root . '/app/etc/env.php') : [];
    };

    $isOn = static function (array $env): bool {
        return filter_var($env['portico']['http_cache'] ?? is_file(__DIR__ . '/on'), FILTER_VALIDATE_BOOLEAN);
    };

    $noteLostPurge = static function () use ($root, $env, $isOn, $dropAllPages): void {
        $dropAllPages();
        if ($isOn($env())) {
            $what = 'a purge did not reach Portico, so all cached pages are dropped. Run `portico doctor`';
            $line = sprintf("[%s] WARN: %s\n", gmdate('Y-m-d\TH:i:s\Z'), $what);
            @file_put_contents($root . '/var/log/portico.log', $line, FILE_APPEND);
        }
    };

    $onFirstUse = static function (string $class, callable $work): void {
        spl_autoload_register(static function (string $wanted) use ($class, $work): void {
            if ($wanted === $class) {
                $work();
            }
        }, true, true);
    };

    $whilePurging = static function (string $class, callable $work) use ($onFirstUse): void {
        $onFirstUse($class, static function () use ($work): void {
            $callers = array_column(debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS), 'function');
            if (in_array('sendPurgeRequest', $callers, true)) {
                $work();
            }
        });
    };

    // Magento ignores what becomes of a purge. One that arrives makes the journal grow.
    $adapter = 'Laminas\Http\Client\Adapter';
    $whilePurging($adapter . '\Socket', static function () use ($journal, $noteLostPurge): void {
        $size = static function () use ($journal): int {
            clearstatcache(true, $journal);
            return is_file($journal) ? (int) @filesize($journal) : 0;
        };
        $before = $size();
        register_shutdown_function(static function () use ($size, $before, $noteLostPurge): void {
            if ($size() === $before) {
                $noteLostPurge();
            }
        });
    });

    // A process that runs for long may lose a purge after others have arrived. With several
    // addresses, the one that has failed may well be another cache's.
    $afterFailure = static function () use ($env, $dropAllPages, $noteLostPurge): void {
        if (count((array) ($env()['http_cache_hosts'] ?? [])) <= 1) {
            $noteLostPurge();
            register_shutdown_function($dropAllPages);
        }
    };
    $whilePurging($adapter . '\Exception\RuntimeException', $afterFailure);

    if (PHP_SAPI === 'cli' || isset($_SERVER['VIA_PORTICO_CACHE'])) {
        return;
    }
    $config = $env();
    $settings = $config['portico'] ?? [];
    $hasSetting = $isOn($config);
    $isBehindVarnish = ($_SERVER['HTTP_X_VARNISH'] ?? '') . ($_SERVER['HTTP_SURROGATE_CAPABILITY'] ?? '') !== '';
    $isProbe = isset($_SERVER['HTTP_X_PORTICO_PROBE']);
    $isProbe && header('X-Portico-Front: ' . ($isBehindVarnish ? 'varnish' : 'none'));
    if (!$hasSetting && $isBehindVarnish) {
        return;
    }

    // To be asked only once Magento runs. In doubt, a whole page matters more than a cached one.
    $isNeeded = static function () use ($hasSetting): bool {
        $path = 'system/full_page_cache/caching_application';
        try {
            return $hasSetting || (int) \Magento\Framework\App\ObjectManager::getInstance()
                ->get('Magento\Framework\App\Config\ScopeConfigInterface')->getValue($path) === 2;
        } catch (\Throwable $error) {
            return true;
        }
    };

    $mayPurge = static function () use ($settings): bool {
        $ofAProxy = '/^HTTP_(FORWARDED|VIA|X_FORWARDED_\w+|X_VARNISH|\w+_IP)$/';
        foreach (preg_grep($ofAProxy, array_keys($_SERVER)) as $name) {
            if ($_SERVER[$name] !== '') {
                return false;
            }
        }
        $bits = static function (string $address): string {
            $bytes = (string) @inet_pton(preg_replace('/^::ffff:(?=.*\.)/i', '', $address));
            return vsprintf(str_repeat('%08b', strlen($bytes)), unpack('C*', $bytes));
        };
        $sender = $bits($_SERVER['REMOTE_ADDR'] ?? '');
        $listed = implode(',', (array) ($settings['http_cache_purge_from'] ?? []));
        foreach (preg_split('/[\s,;]+/', '127.0.0.0/8,::1,' . ($_SERVER['SERVER_ADDR'] ?? '') . ",$listed") as $range) {
            [$address, $length] = explode('/', "$range/128");
            $allowed = $bits($address);
            $isSameKind = $sender !== '' && strlen($allowed) === strlen($sender);
            if ($isSameKind && strncmp($allowed, $sender, abs((int) $length)) === 0) {
                return true;
            }
        }
        return false;
    };

    if ($hasSetting && ($_SERVER['REQUEST_METHOD'] ?? '') === 'PURGE') {
        $isAllowed = $mayPurge();
        $isAllowed && !$isProbe && $dropAllPages();
        http_response_code($isAllowed ? 200 : 405);
        exit;
    }

    header_register_callback(static function () use ($hasSetting, $isNeeded): void {
        if ($hasSetting || (preg_grep('/^x-magento-tags:/i', headers_list()) && $isNeeded())) {
            header_remove('X-Magento-Tags');
            if (preg_grep('/^cache-control:.*\b(public|s-maxage)\b/i', headers_list())) {
                header('Cache-Control: no-store, no-cache, must-revalidate, max-age=0');
                header('Pragma: no-cache');
                header('Expires: -1');
            }
        }
        // PHP keeps one such callback, and this one has replaced that of pub/portico/run.php.
        if (function_exists('Portico\packHeaders')) {
            \Portico\packHeaders();
        }
    });

    $stripTags = static function (string $output): string {
        $isNoPage = preg_grep('/^content-(length:|type:(?!\s*text\/html))/i', headers_list());
        return $isNoPage ? $output : (string) preg_replace('/<\/?esi:[^<>]*>/', '', $output);
    };

    // Only the observer that writes ESI tags is told that there is no Varnish. Purges still go out.
    $buffers = ob_get_level();
    $renderInline = static function () use ($isNeeded, $stripTags, $buffers): void {
        if (!$isNeeded()) {
            return;
        }
        $observer = 'Magento\PageCache\Observer\ProcessLayoutRenderElement';
        if (property_exists($observer, 'isVarnishEnabled')) {
            \Closure::bind(function (): void {
                $this->isVarnishEnabled = false;
            }, \Magento\Framework\App\ObjectManager::getInstance()->get($observer), $observer)();
        }
        // A tag may still come from an extension, or from Magento's cache of blocks.
        if (ob_get_level() === $buffers) {
            ob_start($stripTags, 1 << 16);
        }
    };
    $onFirstUse('Magento\PageCache\Model\Layout\LayoutPlugin', $renderInline);
})(dirname(__DIR__, 4));
