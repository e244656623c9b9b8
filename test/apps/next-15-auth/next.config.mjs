export default {
  outputFileTracingRoot: import.meta.dirname,
  // The server runs without the list of files to deploy and the bundler's cache, which are slow to make.
  outputFileTracingExcludes: { 'next-server': ['**/*'] },
  webpack: (config) => ({
    ...config,
    cache: false,
    plugins: config.plugins.filter((plugin) => plugin.constructor.name !== 'TraceEntryPointsPlugin'),
  }),
  experimental: { cpus: 1 },
}
