<?php

// Stands for Magento: its built-in cache or Varnish's headers, one plugin, and no two renders alike.

namespace Magento\Framework\App;

require_once __DIR__ . '/magento.php';

class Bootstrap
{
    public string $body = '';
    private array $context = [];

    public function __construct(private array $server)
    {
    }

    public static function create($root, $server)
    {
        return new self($server);
    }

    public function createApplication($class)
    {
    }

    public function setValue($name, $value, $default)
    {
        $this->context = $value == $default ? [] : [$name => $value];
    }

    public function setBody($body)
    {
        $this->body = $body;
    }

    public function run($application)
    {
        $this->plugin('beforeGetVaryString');
        $vary = $this->context ? md5(json_encode($this->context)) : '';
        $vary && setcookie('X-Magento-Vary', $vary);
        if (\application() == 2) {
            header('Cache-Control: public, s-maxage=600');
            header('X-Magento-Tags: store');
            $this->body = $this->render(true);
        } else {
            $file = BP . '/var/page-' . md5($_SERVER['REQUEST_URI'] . $vary);
            header('X-Cache: ' . (is_file($file) ? 'HIT' : 'MISS'));
            is_file($file) || file_put_contents($file, $this->render(false));
            $this->body = file_get_contents($file);
        }
        $this->plugin('beforeSendResponse');
        // Stands for a patch to Magento's own files, which no review of the shop's code finds.
        is_file(BP . '/var/patch.php') && require BP . '/var/patch.php';
        echo $this->body;
    }

    private function plugin($method)
    {
        if (is_file($file = BP . '/app/code/Acme/Hook/Plugin.php')) {
            require_once $file;
            method_exists($plugin = new \Acme\Hook\Plugin(), $method) && $plugin->$method($this);
        }
    }

    private function render($hasEsi)
    {
        $menu = '<nav>menu of ' . ($this->server['MAGE_RUN_CODE'] ?? 'default') . '</nav>';
        if (str_contains($_SERVER['REQUEST_URI'], '/page_cache/')) {
            return $menu;
        }
        $products = ['cup', 'pot', 'jug', 'pan'];
        return sprintf(
            '%s Hello NAME, %s. <input name="form_key" value="%s"> <p id="%s">%s</p>',
            $hasEsi ? '<esi:include src="/page_cache/block/esi/" />' : $menu,
            $this->context ? 'small' : 'wide',
            bin2hex(random_bytes(8)),
            uniqid(),
            $products[array_rand($products)]
        );
    }
}
