// @ts-nocheck
// Figures as the server sends them: packed arrays, and colours named after the stylesheet's.

let colours = {};

export function colour(name) {
  if (!name.startsWith("@")) return name;
  return (colours[name] ??= getComputedStyle(document.documentElement).getPropertyValue(`--${name.slice(1)}`).trim());
}

export function forgetColours() {
  colours = {};
}

// Decodes once, and keeps the result with the packed form.
export function unpack(packed) {
  if (Array.isArray(packed)) return packed.map((value) => value ?? NaN);
  if (!packed.values) {
    let bytes = Uint8Array.fromBase64?.(packed.bdata);
    if (!bytes) {
      const text = atob(packed.bdata);
      bytes = new Uint8Array(text.length);
      for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    }
    packed.values = new { u1: Uint8Array, f4: Float32Array, f8: Float64Array }[packed.dtype](bytes.buffer);
  }
  return packed.values;
}

// A copy that Plotly understands.
export function plain(value) {
  if (typeof value === "string") return /^@[a-z0-9-]+$/.test(value) ? colour(value) : value;
  if (Array.isArray(value)) return value.map(plain);
  if (value === null || typeof value !== "object") return value;
  if (value.columns) {
    const [values, width] = [unpack(value.cells), value.columns];
    return Array.from({ length: values.length / width }, (_, row) => Array.from(values.slice(row * width, (row + 1) * width)));
  }
  if ("bdata" in value || ArrayBuffer.isView(value.values)) return unpack(value);
  return Object.fromEntries(Object.entries(value).flatMap(([key, item]) => (key === "meta" ? [] : [[key, plain(item)]])));
}

// Later layers are drawn on top; the first with axes sets them, and those that ask for it share its vertical range.
export function merged(layers) {
  const base = layers.find((layer) => layer.layout.xaxis);
  if (!base) return null;
  const ends = layers.flatMap(({ layout }) => (layout === base.layout || layout.meta?.grows ? layout.yaxis.range : []));
  const yaxis = { ...base.layout.yaxis, range: [Math.min(...ends), Math.max(...ends)] };
  return {
    data: layers.flatMap((layer) => layer.data),
    layout: { ...base.layout, yaxis, shapes: layers.flatMap((layer) => layer.layout.shapes ?? []) },
  };
}
