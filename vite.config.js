import { defineConfig } from 'vite';

export default defineConfig({
  root: 'console',
  logLevel: 'warn',
  // Nothing is inlined: the Content-Security-Policy allows only files.
  build: { outDir: '../dist/console', emptyOutDir: true, assetsInlineLimit: 0, modulePreload: false },
});
