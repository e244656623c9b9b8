import type { NextConfig } from 'next'

const config: NextConfig = {
  // PGlite reads its WebAssembly from its own folder, so it cannot be bundled.
  serverExternalPackages: ['@electric-sql/pglite', 'nodemailer'],
  // Or `next dev` writes an AGENTS.md into this folder.
  agentRules: false,
  experimental: { agentUpgrade: false, serverActions: { bodySizeLimit: '8mb' } },
  images: { unoptimized: true },
  poweredByHeader: false,
  turbopack: { root: import.meta.dirname },
}

export default config
