export default { outputFileTracingRoot: import.meta.dirname, experimental: { cpus: 1 } }
