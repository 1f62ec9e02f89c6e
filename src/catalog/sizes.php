<?php

// Lists the sizes of product images as this shop's extensions have them, each with its hash.

declare(strict_types=1);

use Magento\Catalog\Model\Product\Image\ParamsBuilder;
use Magento\Catalog\Model\View\Asset\ImageFactory;
use Magento\Framework\App\DeploymentConfig;
use Magento\Framework\App\State;
use Magento\Framework\ObjectManagerInterface;
use Magento\Framework\View\ConfigInterface;
use Magento\Framework\View\Design\Theme\FlyweightFactory;
use Magento\MediaStorage\Service\ImageResize;
use Magento\Store\Model\StoreManagerInterface;

return static function (ObjectManagerInterface $objects, array $input): array {
    $objects->get(State::class)->setAreaCode('global');
    $service = $objects->get(ImageResize::class);
    $call = static function (string $name, array $arguments) use ($service): array {
        $method = new ReflectionMethod($service, $name);
        return $method->getClosure($service)(...$arguments);
    };

    // What get.php and the resize command make. Only the database knows Magento's themes in use.
    $themes = $objects->get(DeploymentConfig::class)->isDbAvailable() ? $call('getThemesInUse', []) : [];
    foreach ($input['themes'] as $code) {
        $themes[] = $objects->get(FlyweightFactory::class)->create($code, 'frontend');
    }
    $wanted = array_values($call('getViewImages', [$themes]));

    // What pages link to. They ask for one image at a time, and a plugin may answer by the store.
    $stores = $objects->get(StoreManagerInterface::class);
    foreach ($stores->getStores() as $store) {
        $stores->setCurrentStore($store->getId());
        foreach ($themes as $theme) {
            $view = $objects->get(ConfigInterface::class)->getViewConfig(['area' => 'frontend', 'themeModel' => $theme]);
            foreach ($view->getMediaEntities('Magento_Catalog', 'images') as $id => $image) {
                $wanted[] = $objects->get(ParamsBuilder::class)->build($image, (int) $store->getId());
                try {
                    $image = $view->getMediaAttributes('Magento_Catalog', 'images', $id);
                    $wanted[] = $objects->get(ParamsBuilder::class)->build($image, (int) $store->getId());
                } catch (Throwable $error) {
                    // The plugin needs a page. Its sizes stay unknown, and so they stay PHP's.
                    continue;
                }
            }
        }
    }

    $side = static fn ($value): ?int => $value === null ? null : (int) $value;
    $sizes = [];
    foreach ($wanted as $params) {
        unset($params['id']);
        $asset = $objects->get(ImageFactory::class)->create(['miscParams' => $params, 'filePath' => '/image.jpg']);
        $background = array_map('intval', array_values((array) $params['background']));
        $isColour = count($background) === 3 && min($background) >= 0 && max($background) < 256;
        $sizes[basename(dirname($asset->getPath()))] = [
            'shape' => [
                'width' => $side($params['image_width']),
                'height' => $side($params['image_height']),
                'background' => $isColour ? $background : null,
                'keep_aspect_ratio' => (bool) $params['keep_aspect_ratio'],
                'keep_transparency' => (bool) $params['keep_transparency'],
                'constrain_only' => (bool) $params['constrain_only'],
            ],
            'keep_frame' => (bool) $params['keep_frame'],
            'quality' => (int) $params['quality'],
            'watermark' => !isset($params['watermark_file']) ? null : [
                'file' => (string) $params['watermark_file'],
                'opacity' => (string) $params['watermark_image_opacity'],
                'position' => (string) $params['watermark_position'],
                'width' => (string) $params['watermark_width'],
                'height' => (string) $params['watermark_height'],
            ],
        ];
    }
    return array_map(static fn ($hash, array $size): array => [(string) $hash, $size], array_keys($sizes), $sizes);
};
