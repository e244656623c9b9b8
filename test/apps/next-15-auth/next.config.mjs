export default {
  outputFileTracingRoot: import.meta.dirname,
  // The server runs without the list of files to deploy and the bundler's cache, which are slow to make.
  outputFileTracingExcludes: { 'next-server': ['**/*'] },
  webpack: (config) => ({ ...config, cache: false }),
  experimental: { cpus: 1 },
}
