<?php

// Makes a part of a static deploy with the services that Magento's own command uses.
// `magento.rs` describes the input and the result.

declare(strict_types=1);

use Magento\Csp\Model\SubresourceIntegrityRepositoryPool;
use Magento\Deploy\Console\DeployStaticOptions;
use Magento\Deploy\Console\InputValidator;
use Magento\Deploy\Service;
use Magento\Framework\App\Cache;
use Magento\Framework\App\ErrorHandler;
use Magento\Framework\App\State;
use Magento\Framework\App\View\Deployment\Version\StorageInterface;
use Magento\Framework\Locale\ResolverInterface;
use Magento\Framework\ObjectManagerInterface;
use Magento\Framework\View\Asset\ContentProcessorException;
use Psr\Log\AbstractLogger;
use Symfony\Component\Console\Input\ArgvInput;
use Symfony\Component\Console\Input\InputDefinition;

$deploy = static function (ObjectManagerInterface $objects, array $arguments): array {
    // Files, because with --jobs the packages are made by forks of this process.
    [$errors, $fatal, $parent] = [tmpfile(), tmpfile(), getmypid()];
    $logger = new class ($errors) extends AbstractLogger {
        /** @var resource */
        private $errors;

        /** @param resource $errors */
        public function __construct($errors)
        {
            $this->errors = $errors;
        }

        /**
         * @param mixed $level
         * @param string|Stringable $message
         */
        public function log($level, $message, array $context = []): void
        {
            if (in_array($level, ['error', 'critical', 'alert', 'emergency'], true)) {
                fwrite($this->errors, explode("\nStack trace:", trim((string) $message))[0] . "\0");
            }
        }
    };
    $definition = new InputDefinition($objects->get(DeployStaticOptions::class)->getOptionsList());
    $input = new ArgvInput(array_merge(['deploy'], $arguments), $definition);
    $objects->get(InputValidator::class)->validate($input);
    $options = $input->getOptions();
    $options['language'] = $input->getArgument('languages') ?: ['all'];
    try {
        $objects->create(Service\DeployStaticContent::class, ['logger' => $logger])->deploy($options);
    } catch (Throwable $error) {
        fwrite($fatal, $error->getMessage() . "\n");
        if (getmypid() !== $parent) {
            exit(1);
        }
    }
    rewind($fatal);
    rewind($errors);
    $failure = stream_get_contents($fatal);
    if ($failure !== '') {
        throw new RuntimeException(trim($failure));
    }
    return array_values(array_unique(array_filter(explode("\0", stream_get_contents($errors)))));
};

$make = static function (ObjectManagerInterface $objects, array $package): array {
    $failures = [];
    $place = ['area' => $package['area'], 'theme' => $package['theme'], 'locale' => $package['locale']];
    $objects->get(ResolverInterface::class)->setLocale($package['locale']);
    /** @var array<string, array{string|null, string}> $files */
    $files = $package['files'];
    foreach ($files as $path => [$module, $file]) {
        try {
            $objects->get(Service\DeployStaticFile::class)->deployFile($file, $place + ['module' => $module]);
        } catch (Exception $error) {
            // These are faults of the file. Any other may come of making it alone.
            if (!$error instanceof ContentProcessorException && substr($file, -3) !== '.js') {
                throw $error;
            }
            $failures[] = [$path, $error->getMessage()];
        }
    }
    if ($package['requirejs']) {
        $objects->get(Service\DeployRequireJsConfig::class)->deploy(...array_values($place));
    }
    if ($package['bundles']) {
        $objects->get(Service\Bundle::class)->deploy(...array_values($place));
    }
    return $failures;
};

$hashes = static function (ObjectManagerInterface $objects): array {
    $hashes = [];
    foreach (['base', 'frontend', 'adminhtml'] as $area) {
        foreach ($objects->get(SubresourceIntegrityRepositoryPool::class)->get($area)->getAll() as $script) {
            $hashes[] = [$script->getPath(), $script->getHash()];
        }
    }
    return $hashes;
};

return static function (ObjectManagerInterface $objects, array $input) use ($deploy, $make, $hashes): array {
    [$version, $order] = $input;
    // As in Magento's command, a PHP warning is an error, and this cache is off.
    set_error_handler([new ErrorHandler(), 'handler']);
    $objects->configure(['preferences' => [Cache::class => Cache\Type\Dummy::class]]);
    // Magento needs it to name any file.
    $objects->get(StorageInterface::class)->save($version);
    $logged = $order['arguments'] === null ? [] : $deploy($objects, $order['arguments']);
    $failures = [];
    foreach ($order['packages'] as $package) {
        $failed = $objects->get(State::class)->emulateAreaCode($package['area'], $make, [$objects, $package]);
        $failures = array_merge($failures, $failed);
    }
    if ($order['templates']) {
        $objects->get(Service\MinifyTemplates::class)->minifyTemplates();
    }
    $hasHashes = $order['hashes'] && class_exists(SubresourceIntegrityRepositoryPool::class);
    $answer = ['failures' => $failures, 'logged' => $logged, 'hashes' => $hasHashes ? $hashes($objects) : []];
    restore_error_handler();
    return $answer;
};
