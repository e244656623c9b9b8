export default { ssr: true, prerender: ['/static'], future: { v8_middleware: true } }
