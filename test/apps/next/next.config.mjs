export default {
  basePath: '/portal',
  agentRules: false,
  outputFileTracingRoot: import.meta.dirname,
  typescript: { ignoreBuildErrors: true },
  // The server runs without the list of files to deploy and the bundler's cache, which are slow to make.
  // The builds of test/init/built.test.ts list the files of their routes.
  outputFileTracingExcludes: { 'next-server': ['**/*'] },
  webpack: (config) => ({
    ...config,
    cache: false,
    plugins: config.plugins.filter((plugin) => plugin.constructor.name !== 'TraceEntryPointsPlugin'),
  }),
  // Or Next.js 16 refuses `webpack`, which is for 15.
  turbopack: {},
  experimental: {
    cpus: 1,
    agentUpgrade: false,
    serverActions: { bodySizeLimit: '2mb' },
    turbopackFileSystemCacheForBuild: false,
    turbopackSourceMaps: false,
  },
}
