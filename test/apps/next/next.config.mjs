export default {
  basePath: '/portal',
  agentRules: false,
  outputFileTracingRoot: import.meta.dirname,
  typescript: { ignoreBuildErrors: true },
  experimental: { cpus: 1, agentUpgrade: false, serverActions: { bodySizeLimit: '2mb' } },
}
