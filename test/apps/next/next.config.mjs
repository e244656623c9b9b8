export default {
  basePath: '/portal',
  outputFileTracingRoot: import.meta.dirname,
  typescript: { ignoreBuildErrors: true },
  experimental: { cpus: 1, serverActions: { bodySizeLimit: '2mb' } },
}
