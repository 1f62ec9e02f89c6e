(function (/** @type {any} */ context, /** @type {string[]} */ excluded) {
    const plainUrl = context.nameToUrl;
    const ownFiles = context.config.baseUrl;

    context.nameToUrl = function (/** @type {unknown[]} */ ...name) {
        /** @type {string} */
        const url = plainUrl.apply(context, name);
        const hasTwin = url.startsWith(ownFiles)
            && url.endsWith('.js')
            && !url.endsWith('.min.js')
            && !excluded.some((pattern) => new RegExp(pattern).test(url));

        return hasTwin ? url.slice(0, -'js'.length) + 'min.js' : url;
    };
})(require.s.contexts._, []);
