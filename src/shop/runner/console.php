<?php

// Does as bin/magento, which refuses to run under FastCGI.

declare(strict_types=1);

use Magento\Framework\App\ErrorHandler;
use Magento\Framework\Console\Cli;
use Symfony\Component\Console\Input\ArgvInput;
use Symfony\Component\Console\Output\BufferedOutput;

return static function (array $arguments): array {
    $_SERVER['argv'] = ['bin/magento', ...$arguments];
    set_error_handler([new ErrorHandler(), 'handler']);
    $application = new Cli('Magento CLI');
    $application->setAutoExit(false);
    $input = new ArgvInput($_SERVER['argv']);
    $input->setInteractive(false);
    $output = new BufferedOutput();
    return [$application->run($input, $output) === 0, $output->fetch()];
};
