import { sveltekit } from '@sveltejs/kit/vite'

export default { plugins: [sveltekit()], build: { minify: false, reportCompressedSize: false } }
