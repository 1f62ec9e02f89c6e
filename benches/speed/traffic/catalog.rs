//! The shop's pages and products.

use std::fs;
use std::path::Path;

use serde::Deserialize;

use crate::measure::Run;
use crate::shop::Shop;
use crate::support::programs::Visit;

/// Prints a [`Catalog`] with every page of the default store's sitemap.
const LIST: &str = r"
    require 'app/bootstrap.php';
    $objects = Magento\Framework\App\Bootstrap::create(BP, $_SERVER)->getObjectManager();
    $objects->get(Magento\Framework\App\State::class)->setAreaCode('frontend');
    $store = $objects->get(Magento\Store\Model\StoreManagerInterface::class)->getDefaultStoreView();
    $list = static function (string $kind) use ($objects, $store): array {
        $items = $objects->get('Magento\Sitemap\Model\ResourceModel\\' . $kind)->getCollection($store->getId());
        return array_map(static fn (object $item): string => '/' . $item->getUrl(), $items);
    };
    [$categories, $paths] = [$list('Catalog\Category'), $list('Catalog\Product')];
    $simple = $objects->create(Magento\Catalog\Model\ResourceModel\Product\Collection::class)
        ->addIdFilter(array_keys($paths))->addAttributeToSelect('status')
        ->addFieldToFilter('type_id', 'simple')->addFieldToFilter('required_options', 0);
    $products = [];
    foreach ($simple->setPageSize(50) as $id => $product) {
        if ($product->isSalable()) $products[] = ['id' => $id, 'path' => $paths[$id]];
    }
    $pages = array_merge($categories, $paths, $list('Cms\Page'));
    echo json_encode(['pages' => $pages, 'categories' => array_values($categories), 'products' => $products]);
";

/// Saves a product as it is, which reindexes it and purges its pages.
const SAVE: &str = r"<?php
    declare(strict_types=1);
    require __DIR__ . '/../app/bootstrap.php';
    $objects = Magento\Framework\App\Bootstrap::create(BP, $_SERVER)->getObjectManager();
    $objects->get(Magento\Framework\App\State::class)->setAreaCode('adminhtml');
    $objects->configure($objects->get(Magento\Framework\ObjectManager\ConfigLoaderInterface::class)->load('adminhtml'));
    $objects->get(Magento\Store\Model\StoreManagerInterface::class)->setCurrentStore(0);
    $products = $objects->get(Magento\Catalog\Api\ProductRepositoryInterface::class);
    $products->getById((int) $_GET['id'], true, 0)->setDataChanges(true)->save();
    echo 'saved';
";

/// Outside `pub/`, so that no web server offers it.
const SAVE_SCRIPT: &str = "bin/save-product.php";

#[derive(Deserialize)]
pub struct Catalog {
    /// Paths of categories, products and CMS pages.
    pub pages: Vec<String>,
    pub categories: Vec<String>,
    /// Those that go into a cart with no choice to make.
    pub products: Vec<Product>,
}

#[derive(Deserialize)]
pub struct Product {
    pub id: u64,
    pub path: String,
}

impl Catalog {
    /// With at most `pages` pages, the same ones in each run.
    pub fn of(shop: &Shop, pages: usize) -> Self {
        fs::write(shop.path(SAVE_SCRIPT), SAVE).unwrap();
        let listed = Run::to_success(shop.php("php").args(["-r", LIST])).output;
        let mut catalog: Self = serde_json::from_str(&listed)
            .unwrap_or_else(|error| panic!("cannot list the pages: {error}\n{listed:.2000}"));
        assert!(
            !catalog.products.is_empty() && !catalog.categories.is_empty(),
            "the shop needs a category, and a simple product that is in stock"
        );
        catalog.pages.sort();
        fastrand::Rng::with_seed(0).shuffle(&mut catalog.pages);
        catalog.pages.truncate(pages);
        catalog
    }
}

impl Product {
    /// Runs in the PHP-FPM on `socket`, as a save in the admin does.
    pub fn save(&self, shop: &Shop, socket: &Path) {
        let script = shop.path(SAVE_SCRIPT).display().to_string();
        let visit = Visit::new(&shop.root, &format!("/?id={}", self.id));
        let reply = visit.var("SCRIPT_FILENAME", script).fastcgi(socket);
        assert_eq!(reply.text(), "saved", "{reply:?}");
    }
}
