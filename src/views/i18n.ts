interface IBundle {
  __(text: string, ...values: unknown[]): string;
}

/** English, until a host that has translations sets its own. That is before any view exists. */
export let trans: IBundle = {
  __: (text, ...values) =>
    text.replace(/%(\d)/g, (_, place: string) =>
      String(values[Number(place) - 1])
    )
};

export function setTranslations(bundle: IBundle): void {
  trans = bundle;
}
