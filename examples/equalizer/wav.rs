//! WAV samples of any width, as `f64` between -1 and 1.

use crate::common::cli::Result;
use crate::header::Reader;
use hound::{SampleFormat, WavSpec, WavWriter};
use std::fs::File;
use std::io::BufWriter;

fn full_scale(spec: WavSpec) -> f64 {
    f64::from(1u32 << (spec.bits_per_sample - 1))
}

/// The next `count` samples, or as many as are left.
pub fn read(reader: &mut Reader, count: usize) -> Result<Vec<f64>> {
    let spec = reader.spec();
    let scale = full_scale(spec).recip();
    let block: hound::Result<Vec<f64>> = match spec.sample_format {
        SampleFormat::Float => reader.samples::<f32>().take(count).map(|x| Ok(x?.into())).collect(),
        SampleFormat::Int => {
            reader.samples::<i32>().take(count).map(|x| Ok(f64::from(x?) * scale)).collect()
        }
    };
    let block = block.map_err(|error| format!("cannot read all the samples: {error}"))?;
    match block.iter().find(|x| !x.is_finite()) {
        Some(value) => Err(format!("a sample is {value}, which no filter recovers from").into()),
        None => Ok(block),
    }
}

/// Writes one sample, and tells whether it had to be clipped.
pub fn write(writer: &mut WavWriter<BufWriter<File>>, sample: f64) -> hound::Result<bool> {
    let spec = writer.spec();
    let (value, limit);
    match spec.sample_format {
        SampleFormat::Float => {
            value = sample;
            limit = value.clamp(f32::MIN.into(), f32::MAX.into());
            writer.write_sample(limit as f32)?;
        }
        SampleFormat::Int => {
            let scale = full_scale(spec);
            value = (sample * scale).round();
            limit = value.clamp(-scale, scale - 1.0);
            writer.write_sample(limit as i32)?;
        }
    }
    Ok(limit != value)
}
