import {
  nullTranslator,
  type ITranslator,
  type TranslationBundle
} from '@jupyterlab/translation';

const DOMAIN = 'parquet_seal';

/** Set once, when the first plugin activates and before any view exists. */
export let trans: TranslationBundle = nullTranslator.load(DOMAIN);

export function loadTranslations(translator: ITranslator | null): void {
  trans = (translator ?? nullTranslator).load(DOMAIN);
}
