<?php

// Stands in for Magento as `app/bootstrap.php`. Each file that it makes says so, and `var/asked`
// gets a line for each process and each file.

declare(strict_types=1);

namespace Magento\Framework {
    interface ObjectManagerInterface
    {
    }
}

namespace {
    define('BP', dirname(__DIR__));

    function asked(string $line): void
    {
        file_put_contents(BP . '/var/asked', "$line\n", FILE_APPEND);
    }

    function folder(string $code): string
    {
        return $_SERVER['MAGE_DIRS'][$code]['path'];
    }

    function publish(string $path, string $content, string $code = 'static'): void
    {
        $path = folder($code) . "/$path";
        is_dir(dirname($path)) || mkdir(dirname($path), 0777, true);
        file_put_contents($path, $content);
    }

    /** The object manager, and every service. */
    class Magento implements Magento\Framework\ObjectManagerInterface
    {
        private string $class = '';

        public function get(string $class): object
        {
            if (str_ends_with($class, 'RepositoryPool')) {
                return new $class();
            }
            $service = new self();
            $service->class = substr(strrchr($class, '\\'), 1);
            return $service;
        }

        public function create(string $class): self
        {
            return $this->get($class);
        }

        public function __call(string $name, array $arguments): array
        {
            return [];
        }

        public function getObjectManager(): self
        {
            return $this;
        }

        public function emulateAreaCode(string $area, callable $work, array $arguments): array
        {
            return $work(...$arguments);
        }

        public function getExcludes(string $kind): array
        {
            return $kind === 'js' ? ['/spared'] : [];
        }

        public function getPatterns(): array
        {
            return ['own' => '/(say)\((\w+)\)/'];
        }

        public function resolve(string $file): string
        {
            return is_file(BP . '/has-sass') ? str_replace('.scss', '.css', $file) : $file;
        }

        public function deployFile(string $file, array $at): void
        {
            $package = "$at[area]/$at[theme]/$at[locale]";
            asked("$at[locale]/$file");
            if ($file === 'hopeless.css') {
                throw new Magento\Framework\View\Asset\ContentProcessorException('less.php gives up too');
            }
            if (!is_file(folder('static') . '/deployed_version.txt') || is_file(BP . '/all-or-nothing')) {
                throw new Exception('not in this way');
            }
            $file = is_file(BP . '/minifies') ? preg_replace('/\.(js|css)$/', '.min.$1', $file) : $file;
            $rest = match ($file) {
                'inline.css' => ' ' . folder('var') . "/view_preprocessed/pub/static/$package/a.png",
                'email.css' => ' url({{base_url_path}}frontend/_view/{{locale}}/a.png)',
                default => '',
            };
            publish("$package/$at[module]/$file", "Magento$rest");
        }

        public function save(string $version): void
        {
            publish('deployed_version.txt', $version);
        }

        public function minifyTemplates(): void
        {
            publish('app/code/a.phtml', 'Magento', 'view_preprocessed');
        }

        public function deploy(string|array ...$place): void
        {
            if ($this->class === 'DeployStaticContent') {
                $this->deployAll($place[0]['given']);
                return;
            }
            $package = implode('/', $place);
            if ($this->class === 'Bundle') {
                $scripts = array_map('file_get_contents', glob(folder('static') . "/$package/?.js"));
                publish("$package/js/bundle/all.js", implode('+', $scripts));
            } else {
                $sign = is_file(BP . '/minifies') ? '.min' : '';
                publish("$package/requirejs-config$sign.js", 'Magento');
                publish("$package/requirejs-min-resolver$sign.js", 'Magento');
            }
        }

        private function deployAll(array $arguments): void
        {
            asked(implode(' ', $arguments));
            $theme = in_array('--theme=Acme/orphan', $arguments, true) ? 'orphan' : 'child';
            publish("frontend/Acme/$theme/en_US/whole.txt", 'Magento');
            if (in_array('--strategy=compact', $arguments, true)) {
                publish('base/Magento/base/default/shared.txt', 'Magento');
                publish('frontend/Acme/child/en_US/result_map.json', '{}');
            }
            if (is_file(BP . '/has-hashes')) {
                publish('frontend/Acme/child/en_US/listed.js', 'Magento');
                publish('frontend/Acme/child/en_US/renamed.min.js', 'Magento');
            }
            if (is_file(BP . '/fails')) {
                throw new Exception('Magento gives up half way');
            }
            publish('deployed_version.txt', 'Magento');
            publish('frontend/extra.txt', 'Magento');
        }
    }

    asked('start');
}

namespace Magento\Csp\Model {
    /** The pool, each area's list, and each entry. */
    class SubresourceIntegrityRepositoryPool
    {
        public function __construct(private string $name = '')
        {
        }

        public function get(string $area): self
        {
            return new self($area);
        }

        public function getAll(): array
        {
            return $this->name === 'frontend' ? [new self('listed.js'), new self('renamed.js')] : [];
        }

        public function getPath(): string
        {
            return "frontend/Acme/child/en_US/$this->name";
        }

        public function getHash(): string
        {
            return 'of the source';
        }
    }
}

namespace Magento\Framework\App {
    class Bootstrap
    {
        public static function create(): \Magento
        {
            return new \Magento();
        }
    }

    class ErrorHandler
    {
        public function handler(int $level, string $message): bool
        {
            return error_reporting() & $level ? throw new \Exception($message) : false;
        }
    }
}

namespace Magento\Framework\View\Asset {
    class ContentProcessorException extends \Exception
    {
    }
}

namespace Psr\Log {
    abstract class AbstractLogger
    {
    }
}

namespace Symfony\Component\Console\Input {
    class InputDefinition
    {
    }

    class ArgvInput
    {
        public function __construct(private array $arguments)
        {
        }

        public function getOptions(): array
        {
            return ['given' => array_slice($this->arguments, 1)];
        }

        public function getArgument(): array
        {
            return [];
        }
    }
}
