import { nodeServerAdapter } from '@builder.io/qwik-city/adapters/node-server/vite'
import base from './vite.config.js'

export default {
  build: { ssr: true, rollupOptions: { input: ['src/entry.node-server.tsx', '@qwik-city-plan'] } },
  plugins: [...base.plugins, nodeServerAdapter({ name: 'node-server', ssg: null })],
}
