import type { NextConfig } from 'next'

const config: NextConfig = {
  // PGlite reads its WebAssembly from its own folder, so it cannot be bundled.
  serverExternalPackages: ['@electric-sql/pglite', 'nodemailer'],
  experimental: { serverActions: { bodySizeLimit: '8mb' } },
  images: { unoptimized: true },
  poweredByHeader: false,
  turbopack: { root: import.meta.dirname },
}

export default config
