// The package's entry points, as package.json states them for each kind of consumer.

/** Nuxt loads its modules as ES modules only, and this one finds its files by their paths in dist. */
export const ESM_ONLY = ['./nuxt']

/** @param {string} subpath @returns {string} the path of its CommonJS files below dist/cjs, without an extension */
export const commonJsName = (subpath) => (subpath === '.' ? 'index' : subpath.slice(2))

/** @param {{ exports: object }} manifest @returns {[subpath: string, file: string][]} each ES module that has a CommonJS twin */
export function sharedEntries({ exports }) {
  return Object.entries(exports)
    .map(([subpath, target]) => [subpath, target.default ?? target])
    .filter(([subpath, file]) => file.endsWith('.js') && !ESM_ONLY.includes(subpath))
}

/**
 * The manifest with every condition of every entry, so that a new entry is one line. Node (`module-sync`) and bundlers
 * (`module`) get the ES module for `require` too, which leaves a process one copy of headgate. Only a loader that
 * cannot do that, such as Jest's, gets the CommonJS build. `typesVersions` serves TypeScript's `module: commonjs`.
 * @param {{ exports: object }} manifest
 */
export function withConditions(manifest) {
  const exports = { ...manifest.exports }
  const types = {}
  for (const [subpath, file] of sharedEntries(manifest)) {
    const require = `./dist/cjs/${commonJsName(subpath)}.cjs`
    const {
      'module-sync': _sync,
      module: _module,
      require: _require,
      default: _default,
      ...own
    } = typeof exports[subpath] === 'string' ? {} : exports[subpath]
    exports[subpath] = { ...own, 'module-sync': file, module: file, require, default: file }
    if (subpath !== '.') types[subpath.slice(2)] = [file.replace(/\.js$/, '.d.ts')]
  }
  return { ...manifest, exports, typesVersions: { '*': types } }
}
