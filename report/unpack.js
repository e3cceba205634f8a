// Reads what report/packing.py has compressed.
const ARRAYS = { f8: Float64Array, f4: Float32Array, i4: Int32Array };

function inflated(text) {
  const binary = atob(text), bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

async function unpacked(root) {
  const part = (name) => inflated(root.querySelector(`:scope > [data-packed=${name}]`).textContent);
  const [text, buffer] = await Promise.all([part("json").text(), part("arrays").arrayBuffer()]);
  const planes = new Uint8Array(buffer);
  return JSON.parse(text, (_, value) => {
    if (!Array.isArray(value?.$array)) return value;
    const [kind, offset, length] = value.$array, width = ARRAYS[kind].BYTES_PER_ELEMENT;
    const bytes = new Uint8Array(width * length);
    for (let plane = 0; plane < width; plane++) {
      for (let i = 0; i < length; i++) bytes[i * width + plane] = planes[offset + plane * length + i];
    }
    return new ARRAYS[kind](bytes.buffer);
  });
}

async function loadPlottingLibrary() {
  const script = document.createElement("script");
  script.textContent = await inflated(document.getElementById("plotly").textContent).text();
  document.head.append(script);
}

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function button(text, action, className = "") {
  const node = element("button", className, text);
  node.type = "button";
  node.addEventListener("click", action);
  return node;
}

// The name's parts are the user's text, so only letters, digits, dots and hyphens stay.
function download(parts, ending, content, type) {
  const safe = (part) => part.replace(/[^\p{L}\p{N}.]+/gu, "-").replace(/^[-.]+|[-.]+$/g, "").slice(0, 40);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(content, { type }));
  link.download = `${parts.map(safe).filter(Boolean).join("_")}.${ending}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
