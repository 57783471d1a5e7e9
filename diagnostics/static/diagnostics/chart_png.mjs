// Saves the server's SVG as a PNG, which every mail program and word processor can show.
const SHARPNESS = 2;

export async function savePng(address) {
  const response = await fetch(address, { redirect: "error" });
  const name = response.headers.get("Content-Disposition").match(/"(.+)\.svg"/)[1];
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(await response.text())}`;
  await image.decode();
  const canvas = new OffscreenCanvas(image.width * SHARPNESS, image.height * SHARPNESS);
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await canvas.convertToBlob());
  link.download = `${name}.png`;
  link.click();
}
