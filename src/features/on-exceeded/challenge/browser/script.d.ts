/** main.ts with all that it imports, as text. scripts/build.mjs writes the module. */
export declare const SCRIPT: string
