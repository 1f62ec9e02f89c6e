// RequireJS, as far as min_resolver.js uses it.
declare const require: { s: { contexts: { _: unknown } } };
